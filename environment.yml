# conda env create --file environment.yml && conda activate pipeloop
# The libraries come from pyproject.toml, so conda and run.py install the same ones.
name: pipeloop
channels:
  - conda-forge
dependencies:
  - python>=3.11,<3.15
  - pip
  - pip:
      - --editable .[dev]
