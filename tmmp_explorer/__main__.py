from tmmp_explorer.cli import main

main()
