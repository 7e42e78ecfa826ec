# Builds and tests the wheels. The settings are under [tool.cibuildwheel] in pyproject.toml. Nothing is published.
name: Wheels

on:
  workflow_dispatch:
  push:
    tags: ["v*"]

permissions:
  contents: read

jobs:
  sdist:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v4
      - run: pipx run build --sdist
      - uses: actions/upload-artifact@v4
        with:
          name: sdist
          path: dist/*.tar.gz

  wheels:
    needs: sdist
    runs-on: ${{ matrix.os }}
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-24.04, ubuntu-24.04-arm, macos-15]
    steps:
      - uses: actions/download-artifact@v4
        with:
          name: sdist
      - run: tar --strip-components=1 -xzf pdfbayes-*.tar.gz
      - uses: actions/setup-python@v5
        with:
          python-version: "3.13"
      - run: pipx run --spec "cibuildwheel>=3,<4" cibuildwheel
      - uses: actions/upload-artifact@v4
        with:
          name: wheels-${{ matrix.os }}
          path: wheelhouse/*.whl
