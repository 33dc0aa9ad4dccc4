"""Records this checkout's public interface. At each release, run it and commit the result:

    python -m tests.release.record

It prints what the old record had and the new one lacks, which belongs in the release notes.
"""

import json

from tests.release.interface import RECORD_PATH, breaking_changes, observe


def main():
    current = observe()
    if RECORD_PATH.exists():
        for change in breaking_changes(json.loads(RECORD_PATH.read_text()), current):
            print(change)
    RECORD_PATH.write_text(json.dumps(current, indent=1) + "\n")
    print(f"Recorded {sum(map(len, current.values())):,} facts in {RECORD_PATH.name}.")


if __name__ == "__main__":
    main()
