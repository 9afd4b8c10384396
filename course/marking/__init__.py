"""The sheet of marks, the pages that a marker reads, and the totals and feedback."""
