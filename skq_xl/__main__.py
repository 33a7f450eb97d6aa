from skq_xl.commands import main

if __name__ == "__main__":
    main(prog_name="skq-xl")
