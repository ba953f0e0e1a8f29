from ambulab.cli import main

main()
