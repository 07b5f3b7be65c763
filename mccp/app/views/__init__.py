"""What the browser shows. Users' text goes only into labels and escaped templates."""
