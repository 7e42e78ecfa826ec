sources += files('beta_sum.f90', 'normal_maps.f90', 'warps.f90')
python_api += files('model_api.f90')
