from airqa_web.cli import main

main()
