from obverse.cli.client_only import main

main()
