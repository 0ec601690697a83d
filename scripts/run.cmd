@echo off
rem Sets everything up and runs aec-app on Windows. With no arguments: the window.
setlocal
set PYTHON=py -3
py -3 -c "" >nul 2>nul || set PYTHON=python
%PYTHON% -c "" >nul 2>nul
if errorlevel 1 (
  echo aec-app needs Python. Install Python 3.13 for x64 from python.org, and run this again. 1>&2
  exit /b 1
)
%PYTHON% "%~dp0environment.py"
if errorlevel 1 exit /b 1
"%~dp0..\.venv\Scripts\python.exe" -P -m aec_app %*
