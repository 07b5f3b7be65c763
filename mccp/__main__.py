from mccp.cli import main

main()
