# Each kernel is translated to C once. These are then compiled once per instruction set,
vector_kernels = [
  'chamfer',
  'chords',
  'components',
  'covering',
  'distance_ball',
  'distance_nearest',
  'distance_spread',
  'distance_sweep',
  'lines',
  'propagate',
  'reconstruct',
  'thickness_paint',
  'thickness_ridge',
  'thinning',
  'weighted',
]
# and these, which would gain nothing, for the baseline alone.
scalar_kernels = [
  'branches',
  'machine',
  'polytope',
  'sheets',
]

package = 'morphology3d/_kernels'
cython = find_program('cython')
checked = get_option('boundscheck')
directives = [
  'language_level=3',
  'boundscheck=@0@'.format(checked.to_string('True', 'False')),
  'wraparound=False',
  'initializedcheck=False',
  'cdivision=True',
  'binding=False',
  'auto_pickle=False',
]
kernel_args = ['-DMORPHOLOGY3D_CHECKED=@0@'.format(checked.to_int())]
# A fused multiply-add rounds differently, and results must not depend on the instruction set.
kernel_args += cc.get_supported_arguments('-ffp-contract=off', '-fno-math-errno')
kernel_args += cc.get_supported_arguments('-fno-strict-aliasing')
kernel_dependencies = [openmp, cc.find_library('m', required: false)]
kernel_headers = include_directories('.')

# Cython's memoryview support is most of a kernel's C code, so all kernels share one copy.
py.extension_module(
  '_memoryviews',
  custom_target(output: '_memoryviews.c', command: [cython, '--generate-shared=@OUTPUT@']),
  override_options: ['optimization=1'],
  install: true,
  subdir: package,
)

translated = {}
foreach name : vector_kernels + scalar_kernels
  translated += {
    name: custom_target(
      input: name + '.pyx',
      output: name + '.c',
      depfile: name + '.c.dep',
      command: [
        cython,
        '--depfile',
        '--shared=morphology3d._kernels._memoryviews',
        '--directive=' + ','.join(directives),
        '--include-dir=' + meson.project_source_root(),
        '@INPUT@',
        '--output-file=@OUTPUT@',
      ],
    ),
  }
  py.install_sources(name + '.pyi', subdir: package)
endforeach

subdir('baseline')
with_avx2 = get_option('avx2') and host_machine.cpu_family() == 'x86_64'
if with_avx2
  subdir('avx2')
endif

py.install_sources('__init__.py', 'build_info.pyi', subdir: package)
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
  install_dir: py.get_install_dir() / package,
  install_tag: 'python-runtime',
)
