Option Explicit

Private WithEvents host As Application

Private Sub Workbook_Open()
    #If Not Mac Then
        Set host = Application
        OfferHelp
    #End If
End Sub

Private Sub host_WorkbookActivate(ByVal Wb As Workbook)
    OfferHelp
End Sub

' Excel refuses MacroOptions while no workbook is showing, so this is tried again until it works.
Private Sub OfferHelp()
    On Error GoTo later
    DescribeFormulas
    Set host = Nothing
later:
    ThisWorkbook.Saved = True
End Sub
