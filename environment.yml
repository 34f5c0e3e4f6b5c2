# conda supplies the Python that the pins were made for; the packages are those of pyproject.toml at the versions that make installs.
name: spclib
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - --constraint constraints.txt
      - --editable .[dev]
