name: Three systems
on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:
permissions:
  contents: read
defaults:
  run:
    shell: bash
jobs:
  wheel-and-tests:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { system: ubuntu-24.04, api: vulkan }
          - { system: macos-15, api: metal }
          # Windows brings WARP, a software Direct3D 12.
          - { system: windows-2025, api: dx12 }
    runs-on: ${{ matrix.system }}
    timeout-minutes: 90
    env:
      WGPU_BACKEND: ${{ matrix.api }}
    steps:
      # Fixtures and generated pages are compared byte for byte.
      - run: git config --global core.autocrlf false
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - uses: dtolnay/rust-toolchain@1.95
      - if: runner.os == 'Linux'
        run: sudo apt-get update && sudo apt-get install -y libvulkan1 mesa-vulkan-drivers
      - name: Build the wheel
        run: pip wheel --no-deps --wheel-dir dist .
      - uses: actions/upload-artifact@v4
        with:
          name: wheel-${{ matrix.system }}
          path: dist/*.whl
      - name: Use the wheel on both engines
        run: |
          pip install dist/*.whl
          flocculus devices
          flocculus verify
          for backend in cpu gpu; do
            flocculus run okr --backend "$backend" --set phases.train.cycles=2 --out "runs/$backend"
          done
          python -c 'import flocculus; print(flocculus.load("runs/gpu").headline)'
      - name: Run the Rust tests
        if: ${{ !cancelled() }}
        run: cargo test --locked --no-fail-fast --features static-hdf5
