sources += files('spline_axis.f90', 'cubic_spline.f90', 'bicubic_spline.f90')
python_api += files('spline_api.f90')
