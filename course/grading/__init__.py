"""From the files that a class hands in to marks for their code.

Each autograder's zip carries a copy, so this imports nothing of the project but `course.layout`.
``checks/`` holds the modules that the hidden tests import.
"""
