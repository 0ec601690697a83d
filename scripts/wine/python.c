/* python.exe, which no package index carries: it only calls into python311.dll. */
#include <windows.h>

int wmain(int argc, wchar_t **argv) {
    int (*run)(int, wchar_t **) = (void *)GetProcAddress(LoadLibraryW(L"python311.dll"), "Py_Main");
    return run(argc, argv);
}
