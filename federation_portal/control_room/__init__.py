"""The admin's home page and its search box: is anything about to break?"""
