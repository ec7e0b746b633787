"""The `dssel` command, with one module for each family of subcommands."""
