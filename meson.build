project(
  'morphology3d',
  'c',
  version: '0.1.0',
  license: 'BSD-3-Clause',
  meson_version: '>=1.3',
  default_options: ['buildtype=release', 'c_std=c11'],
)

py = import('python').find_installation(pure: false)
cc = meson.get_compiler('c')

openmp = dependency('openmp', required: get_option('openmp'))
if not openmp.found()
  warning('No OpenMP: morphology3d will run on one thread.')
endif

install_subdir(
  'morphology3d',
  install_dir: py.get_install_dir(),
  install_tag: 'python-runtime',
  exclude_directories: ['_kernels', '__pycache__'],
)
subdir('morphology3d/_kernels')

# What Python runs as it starts: see the first of these files.
configure_file(
  input: 'morphology3d/_dropin/startup.py',
  output: '_morphology3d_startup.py',
  copy: true,
  install_dir: py.get_install_dir(),
  install_tag: 'python-runtime',
)
py.install_sources(
  'morphology3d/_dropin/site/morphology3d.pth',
  'morphology3d/_dropin/site/morphology3d.start',
)
