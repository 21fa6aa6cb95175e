# conda env create -f environment.yml && conda activate pyomo-mewcp && pip install --no-deps .
name: pyomo-mewcp
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.10
  - pip
  - pyomo>=6.10.1
  - clarabel>=0.10
  - highspy>=1.13,!=1.14.0
  - numba>=0.60
  - numpy>=1.26
  - rich>=13
  - scipy>=1.13.1
  - threadpoolctl>=3.1
  - glpk
  - swiglpk
  - pyscipopt
  - scip=10.0  # pyscipopt 6.2 accepts 10.1, and then cannot be imported
  - distributed
  - matplotlib-base
  - networkx
  - openpyxl
  - pandas
  - parameterized
  - pytest
