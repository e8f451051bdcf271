"""Write the files of the repository that follow from the code. This is not in the wheel."""
