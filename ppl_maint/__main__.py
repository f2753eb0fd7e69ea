from ppl_maint.cli.app import main

main()
