std = "lua54"
max_line_length = 100
exclude_files = { "build*/", ".venv*/", "tests/fuzz/" }
-- A law takes its full list of arguments, whichever of them it uses.
unused_args = false
-- `not (x < y)` is how a check also catches NaN.
ignore = { "581" }
