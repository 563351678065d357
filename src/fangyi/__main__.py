import gc


def main() -> None:
    # Imports make many long-lived objects; collecting among them is a tenth of a short run.
    gc.set_threshold(200_000)
    from fangyi import cli

    cli.main()


if __name__ == "__main__":
    main()
