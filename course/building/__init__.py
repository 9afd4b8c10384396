"""From a master to the notebook for students, the model solution and the autograder's zip."""
