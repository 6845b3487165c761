"""What any process of the service needs: its log, its metrics, its clock and its start."""
