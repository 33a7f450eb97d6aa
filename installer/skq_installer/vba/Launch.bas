Option Explicit
Option Private Module

' Starts Python. A workbook has no say in what runs: the interpreter is built in, -I keeps the current folder and
' PYTHONPATH off the import path, and names reach the command line as hexadecimal digits only.

Private Const RIBBON_CODE As String = "import skq_udfs.ribbon; skq_udfs.ribbon.main()"
Private Const CURE As String = " Open 'Check skq-xl' to find the cause."

Private busy As Boolean

' Every button and menu item of the ribbon calls this.
Public Sub PressButton(control As IRibbonControl)
    If busy Then Exit Sub
    busy = True
    On Error GoTo failed
    If ActiveWorkbook Is Nothing Then Workbooks.Add
    Application.StatusBar = "SKQ: starting..."
    If Not StartPython("skq-" & Digits(control.Tag) & "-" & Digits(ActiveWorkbook.Name)) Then
        MsgBox "skq-xl could not run." & CURE, vbExclamation, "SKQ"
        CleanUp
    End If
    busy = False
    Exit Sub
failed:
    MsgBox "skq-xl could not start (" & Err.Description & ")." & CURE, vbExclamation, "SKQ"
    CleanUp
    busy = False
End Sub

' On macOS, xlwings calls a macro of this name when Python ends.
Private Sub CleanUp()
    Application.StatusBar = False
    Application.ScreenUpdating = True
End Sub

Private Function StartPython(ByVal request As String) As Boolean
    Dim phrase As String
    #If Mac Then
        ' xlwings' script takes: import path|program|code|workbook|application|log. It does not wait for Python.
        phrase = "'" & Replace(Interpreter(), "'", "'\''") & "'"
        phrase = "false|if [ ! -x " & phrase & " ]; then exit 1; fi; " & phrase & " -I|" & RIBBON_CODE
        phrase = phrase & "|" & request & "||/dev/null"
        StartPython = (AppleScriptTask("skq-xl.applescript", "VbaHandler", phrase) <> "1")
    #Else
        phrase = """" & Interpreter() & """ -I -c """ & RIBBON_CODE & """ --wb=" & request
        StartPython = (CreateObject("WScript.Shell").Run(phrase & " --hwnd=" & Application.Hwnd, 0, True) = 0)
        CleanUp
    #End If
End Function

' Four hexadecimal digits for each UTF-16 unit.
Private Function Digits(ByVal phrase As String) As String
    Dim position As Long
    For position = 1 To Len(phrase)
        Digits = Digits & Right$("000" & Hex$(AscW(Mid$(phrase, position, 1)) And &HFFFF&), 4)
    Next position
End Function

' How xlwings' DLL starts the server that answers formulas.
Public Function XLPyCommand() As String
    XLPyCommand = """" & Interpreter() & """ -I -c ""import xlwings; xlwings.serve('$(CLSID)')"""
End Function

' What xlwings' own code asks for. Unlike xlwings' function of this name, it reads no workbook and no file.
Public Function GetConfig(ByVal key As String, Optional ByVal fallback As String = "") As String
    If key = "INTERPRETER_WIN" Then
        GetConfig = Interpreter()
    Else
        GetConfig = fallback
    End If
End Function
