from parallel_gwo.cli.main import main

if __name__ == "__main__":
    main()
