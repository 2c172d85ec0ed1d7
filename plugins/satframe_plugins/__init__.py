"""The built-in plugins. They are found through entry points, like anyone else's."""
