from memrecode.main import main

main(prog_name="memrecode")
