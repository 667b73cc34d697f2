"""The model as rows of linear programs, for every method that uses HiGHS."""
