# Shows the score of every push. Keep the repository private: it holds your solution.
name: Tests

on: [push, workflow_dispatch]

permissions:
  contents: read

jobs:
  score:
    runs-on: ubuntu-latest
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v7
      - uses: actions/cache@v6
        with:
          path: |
            ~/.cargo/registry
            target
          key: cargo-${{ hashFiles('Cargo.lock') }}
      - name: Score
        # Labs that you have not begun fail, so status 1 is no reason to turn the run red.
        run: |
          status=0
          cargo lab score > score.txt || status=$?
          cat score.txt
          { echo '```'; cat score.txt; echo '```'; } >> "$GITHUB_STEP_SUMMARY"
          test "$status" -le 1
