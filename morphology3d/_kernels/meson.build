fs = import('fs')
package = 'morphology3d/_kernels'
with_avx2 = get_option('avx2') and host_machine.cpu_family() == 'x86_64'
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
  # Kernels keep no state between calls but tables that are filled on import.
  'freethreading_compatible=True',
]
kernel_args = ['-DMORPHOLOGY3D_CHECKED=@0@'.format(checked.to_int())]
# A fused multiply-add rounds differently, and results must not depend on the instruction set.
kernel_args += cc.get_supported_arguments('-ffp-contract=off', '-fno-math-errno')
kernel_args += cc.get_supported_arguments('-fno-strict-aliasing')
kernel_dependencies = [openmp, cc.find_library('m', required: false)]
kernel_headers = include_directories('base')

# Cython's memoryview support is most of a kernel's C code, so all kernels share one copy.
py.extension_module(
  '_memoryviews',
  custom_target(
    output: '_memoryviews.c',
    command: [cython, '--directive=freethreading_compatible=True', '--generate-shared=@OUTPUT@'],
  ),
  override_options: ['optimization=1'],
  install: true,
  subdir: package / 'base',
)

# Each family lists its kernels. These are compiled once per instruction set,
vector_kernels = []
# and these, which would gain nothing, for the baseline alone.
scalar_kernels = []
families = ['base', 'distance', 'local', 'connected', 'sizes', 'shape', 'segmentation']
families += ['beyond_memory', 'linear', 'statistics']
translated = {}
foreach family : families
  subdir(family)
  py.install_sources(family / '__init__.py', subdir: package / family)
  sources = []
  outputs = []
  foreach source : vector_kernels + scalar_kernels
    if fs.name(fs.parent(source)) == family
      sources += source
      outputs += fs.stem(source) + '.c'
      py.install_sources(family / fs.stem(source) + '.pyi', subdir: package / family)
    endif
  endforeach
  c_files = custom_target(
    family,
    input: sources,
    output: outputs,
    depfile: family + '.dep',
    command: [
      py,
      '-P',
      files('base/translate.py'),
      '@DEPFILE@',
      '@INPUT@',
      '--',
      '--shared=morphology3d._kernels.base._memoryviews',
      '--directive=' + ','.join(directives),
      '--include-dir=' + meson.project_source_root(),
    ],
  )
  foreach index : range(outputs.length())
    translated += {fs.stem(outputs[index]): c_files[index]}
  endforeach
endforeach

subdir('baseline')
if with_avx2
  subdir('avx2')
endif

py.install_sources('__init__.py', subdir: package)
