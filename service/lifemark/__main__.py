from lifemark.cli import main

main(prog_name="lifemark")
