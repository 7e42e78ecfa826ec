python_api += files('qcd_api.f90')
