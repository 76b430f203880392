from sartools.cli.main import main

main()
