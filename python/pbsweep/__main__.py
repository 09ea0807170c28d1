from _pbsweep import run_command

run_command()
