project('pdfbayes', 'c', meson_version: '>=1.4', default_options: ['buildtype=release'])

if not add_languages('fortran', required: false, native: false)
  error(
    'pdfbayes needs a Fortran compiler to build from source. Install gfortran and try again:',
    '"apt-get install gfortran" (Debian, Ubuntu), "dnf install gcc-gfortran" (Fedora, Alma)',
    'or "brew install gcc" (macOS).',
  )
endif

py = import('python').find_installation(pure: false)

# -frecursive keeps every local array off static storage, so that threads share nothing.
add_project_arguments('-frecursive', language: 'fortran')
if get_option('bounds_checks')
  add_project_arguments('-fcheck=bounds,do,mem,pointer', '-g', language: 'fortran')
endif

subdir('fortran')

bytecode = run_command(
  py,
  '-c', 'import glob, sys; print(*glob.glob("**/__pycache__", root_dir=sys.argv[1], recursive=True))',
  meson.current_source_dir() / 'python/pdfbayes',
  check: true,
).stdout().split()
install_subdir(
  'python/pdfbayes', install_dir: py.get_install_dir(), exclude_directories: bytecode, install_tag: 'python-runtime',
)
