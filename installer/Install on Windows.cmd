@echo off
rem Double-click to install skq-xl for this user. Fetches uv, which supplies Python for bootstrap.py.
setlocal
set "SKQ_HOME=%LOCALAPPDATA%\skq-xl"
set "SKQ_HERE=%~dp0"
set "UV_UNMANAGED_INSTALL=%SKQ_HOME%\uv"
set "UV_PYTHON_INSTALL_DIR=%SKQ_HOME%\python"
set "UV_CACHE_DIR=%SKQ_HOME%\cache"
set "UV_SYSTEM_CERTS=1"
rem Windows PowerShell fails on the module path that PowerShell 7 leaves behind.
set "PSModulePath="
if not exist "%SKQ_HERE%..\pyproject.toml" goto zipped

if not exist "%SKQ_HOME%\uv\uv.*" call powershell -NoProfile -ExecutionPolicy Bypass -Command "Invoke-Expression (Invoke-RestMethod https://astral.sh/uv/install.ps1)"
if not exist "%SKQ_HOME%\uv\uv.*" goto offline
cd /d "%SKQ_HOME%\uv"
call .\uv run --no-project --no-config --managed-python --python 3.12 python -I "%%SKQ_HERE%%bootstrap.py" "%%SKQ_HOME%%"
if errorlevel 1 goto failed
pause
exit /b 0

:zipped
echo The rest of skq-xl is not beside this file. Right-click the zip file, choose Extract All, and start again from there.
goto failed
:offline
echo uv, which supplies Python, could not be downloaded. Check the internet connection and try again.
:failed
echo skq-xl was not installed. An earlier version, if you had one, still works.
pause
exit /b 1
