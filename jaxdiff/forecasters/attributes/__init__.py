"""What a product's attributes say of its size and shape before it has sold."""
