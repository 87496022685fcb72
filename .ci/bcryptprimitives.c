// The one function that libraries written in Rust, such as Typer's pydantic-core, take from
// Windows 10's bcryptprimitives.dll. Wine 8 lacks that DLL, so .ci/windows builds this one.
#include <windows.h>

BOOLEAN WINAPI SystemFunction036(PVOID bytes, ULONG size);  // RtlGenRandom, in advapi32.dll

__declspec(dllexport) BOOL WINAPI ProcessPrng(PBYTE bytes, SIZE_T size) {
  return SystemFunction036(bytes, (ULONG)size);
}
