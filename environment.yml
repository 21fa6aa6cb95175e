# conda env create -f environment.yml && conda activate pyomo-mewcp && pip install --no-deps .
name: pyomo-mewcp
channels:
  - conda-forge
dependencies:
  - python>=3.10
  - pip
  - pyomo>=6.10.1
  - highspy>=1.13,!=1.14.0
  - numba>=0.60
  - numpy>=1.26
  - rich>=13
  - scipy>=1.13.1
  - threadpoolctl>=3.1
  - glpk
  - swiglpk
  - pyscipopt
  - distributed
  - matplotlib-base
  - networkx
  - pandas
  - parameterized
  - pytest
