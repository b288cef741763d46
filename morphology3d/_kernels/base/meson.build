scalar_kernels += files(
  'machine.pyx',
  'transpose.pyx',
)

py.install_sources('build_info.pyi', 'dispatch.py', 'types.py', subdir: package / 'base')
configure_file(
  input: 'build_info.py.in',
  output: 'build_info.py',
  configuration: {
    'VERSION': meson.project_version(),
    'COMPILER': cc.get_id() + ' ' + cc.version(),
    'OPENMP': openmp.found().to_string('True', 'False'),
    'AVX2': with_avx2.to_string('True', 'False'),
    'BOUNDSCHECK': checked.to_string('True', 'False'),
  },
  install_dir: py.get_install_dir() / package / 'base',
  install_tag: 'python-runtime',
)
