"""The valid inequalities of Humpola and Fügenschuh (2013), inside SCIP's search."""
