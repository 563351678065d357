import gc


def main() -> None:
    # Imports make many long-lived objects; collecting among them is a tenth of a short run.
    gc.set_threshold(400_000)
    from fangyi.cli import main as command_line

    command_line()


if __name__ == "__main__":
    main()
