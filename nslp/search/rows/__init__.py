"""The mathematics: the variables, and one function for each family of rows in docs/model.md."""
