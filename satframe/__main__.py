from satframe.cli import main

main()
