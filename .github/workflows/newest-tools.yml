name: Newest tools
on:
  schedule:
    - cron: "17 4 * * 1"
  workflow_dispatch:
permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 24
          cache: npm

      - name: ffmpeg from master, and yt-dlp's nightly build
        run: |
          tools="$RUNNER_TEMP/tools"
          mkdir "$tools"
          curl -fsSL https://github.com/BtbN/FFmpeg-Builds/releases/download/latest/ffmpeg-master-latest-linux64-gpl.tar.xz |
            tar -xJ -C "$tools" --strip-components 1
          curl -fsSL -o "$tools/bin/yt-dlp" https://github.com/yt-dlp/yt-dlp-nightly-builds/releases/latest/download/yt-dlp
          chmod +x "$tools/bin/yt-dlp"
          "$tools/bin/ffmpeg" -version | head -1
          "$tools/bin/yt-dlp" --version
          echo "$tools/bin" >> "$GITHUB_PATH"

      - run: |
          # Ubuntu keeps Chromium's sandbox from starting otherwise.
          sudo sysctl -w kernel.apparmor_restrict_unprivileged_userns=0
          npm test
