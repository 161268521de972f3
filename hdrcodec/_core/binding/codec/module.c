/* The module `codec`, which codec.pyi describes. Each of the other files here gives it one table of functions. */
#include "../loan.h"

extern PyMethodDef base_methods[], decoding_methods[], fast_methods[], fitting_methods[], format_methods[],
    general_methods[], reader_methods[], recipe_methods[], sparse_methods[], wavelet_methods[];

static int add_functions(PyObject *module) {
    PyMethodDef *tables[] = {base_methods, decoding_methods, fast_methods, fitting_methods, format_methods,
                             general_methods, reader_methods, recipe_methods, sparse_methods, wavelet_methods};
    for (size_t i = 0; i < sizeof tables / sizeof *tables; i++)
        if (PyModule_AddFunctions(module, tables[i]) < 0) return -1;
    return 0;
}

static PyModuleDef_Slot slots[] = {{Py_mod_exec, (void *)add_functions}, {0, NULL}};
static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "codec", .m_slots = slots};

PyMODINIT_FUNC PyInit_codec(void) { return PyModuleDef_Init(&definition); }
