/* Reads the attributes of a Python object. */

/* A new reference, or NULL if the attribute is None. */
static inline PyObject *field(struct loan *loan, PyObject *owner, const char *name) {
    PyObject *value = loan->failed ? NULL : PyObject_GetAttrString(owner, name);
    if (!value) loan->failed = true;
    if (value != Py_None) return value;
    Py_DECREF(value);
    return NULL;
}

static inline uint32_t number_field(struct loan *loan, PyObject *owner, const char *name) {
    PyObject *value = field(loan, owner, name);
    uint32_t number = value ? (uint32_t)PyLong_AsUnsignedLongMask(value) : 0;
    Py_XDECREF(value);
    if (PyErr_Occurred()) loan->failed = true;
    return number;
}

/* NULL if the attribute is None. */
static inline void *optional_buffer(struct loan *loan, PyObject *owner, const char *name, size_t size, bool writable) {
    PyObject *value = field(loan, owner, name);
    void *memory = value ? borrow(loan, value, size, writable) : NULL;
    Py_XDECREF(value);
    return memory;
}

static inline void *buffer_field(struct loan *loan, PyObject *owner, const char *name, size_t size) {
    void *memory = optional_buffer(loan, owner, name, size, false);
    require(loan, memory, name);
    return memory;
}
